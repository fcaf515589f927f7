sizes <- c(2, 10, 50)
truth <- exact(sqrt(sizes / (sizes + 9)))

test_that("built-in studies and R functions give the closed form", {
  needs_voi()
  expect_near(quiet(evsi(nb, inputs, study = voi_study("NormalMean", "a", sd = 3), n = sizes)), truth)
  simulate <- function(inputs, n) data.frame(mean = rnorm(nrow(inputs), inputs$a, 3 / sqrt(n)))
  before <- .Random.seed
  found <- quiet(evsi(nb, inputs = inputs, study = simulate, n = sizes, pars = "a", n_jobs = 2))
  expect_near(found, truth)
  expect_near(attr(found, "ceiling"), exact(1))
  expect_identical(.Random.seed, before)
  expect_identical(quiet(evsi(nb, inputs = inputs, study = simulate, n = sizes, pars = "a")), found)
  expect_near(quiet(evsivar(nb$new, inputs, study = simulate, n = 9)), 0.5)
  weigh <- function(summaries, inputs, n) -outer(summaries$mean, inputs$a, "-")^2 * n / 18
  study <- voi_study("Custom", simulate, pars = "a", likelihood = weigh)
  expect_near(quiet(evsi(nb, inputs, study = study, n = sizes, method = "moment-matching")), truth)
  expect_error(evsi(nb, inputs, study = function(inputs, n) 1:5, n = 5), "returned 5 rows")
  expect_error(evsi(nb, inputs, study = function(inputs, n) stop("my own words"), n = 5), "my own words")
})

test_that("a saved EVSI sizes a study and goes into a report", {
  needs_voi()
  file <- tempfile()
  saveRDS(quiet(evsi(nb, inputs, study = voi_study("NormalMean", "a", 3), n = sizes)), file)
  value <- readRDS(file)
  design <- quiet(enbs(value, population = 100, horizon = 10, discount = 0, fixed_cost = c(5, 15),
                       cost_per_participant = 4, delay = function(n) n / 50))
  expect_equal(design$enbs, value$estimate * 100 * (10 - sizes / 50) - 10 - 4 * sizes)
  expect_equal(attr(design, "best")$n, 10)
  expect_message(enbs(value, population = 1, horizon = 1, fixed_cost = 99, cost_per_participant = 0),
                 "No size is worth")
  cheap <- function(table) quiet(enbs(table, population = 9, horizon = 1, fixed_cost = 0, cost_per_participant = 1))
  expect_equal(cheap(subset(value, n > 2))$enbs, cheap(value)$enbs[2:3])
  more <- quiet(evsi(nb, inputs, study = voi_study("NormalMean", "a", 3), n = 99))
  expect_equal(cheap(rbind(value, more))$enbs, 9 * c(value$evsi, more$evsi) - c(sizes, 99))
  expect_error(cheap(rbind(value, value)), "one row for each")
  expect_equal(population_value(c(1, 2), population = 1000, horizon = 10, discount = 0), c(10000, 20000))

  write.csv(cbind(nb_usual = nb$usual, nb_new = nb$new, inputs), file)
  psa <- quiet(read_psa(file))
  expect_equal(psa$inputs, inputs)
  expect_error(report(psa, file), "is an input")
  page <- report(psa, tempfile(fileext = ".html"), design = design, gam = FALSE)
  expect_match(readLines(page), "The best size is n = 10", all = FALSE)
})


test_that("the search finds the analytic best design", {
  needs_voi()
  trial <- voi_study("TwoArmNormal", "a", sd = 5)
  plan <- list(population = 20000, horizon = 1, fixed_cost = 500, cost_per_participant = c(control = 1, treated = 4))
  search <- function(...) quiet(do.call(best_design, c(list(nb, inputs = inputs, datasets = 1, ...), plan)))
  best <- attr(design <- search(study = trial, vary = list(ratio = c(0.25, 4)), difference = 1), "best")
  net <- function(n, ratio) 20000 * exact(1 / sqrt(1 + 25 * (1 + 1 / ratio) / n)) - 500 - n * (1 + 4 * ratio)
  expect_gt(net(best$n, best$ratio), 0.98 * max(net(1:2000, 0.5)))
  page <- quiet(report(nb, tempfile(fileext = ".html"), inputs, design = design, gam = FALSE, labels = c(a = "Effect")))
  expect_match(readLines(page), "A power calculation gives", all = FALSE)
  both <- search(study = list(small = trial, dear = list(study = trial, fixed_cost = 900)))
  expect_equal(-diff(attr(both, "best")$enbs), 400)
})

test_that("a survival curve can be an R function", {
  needs_voi()
  rates <- data.frame(rate = exp(inputs$a / 3))
  curve <- voi_study("Survival", function(inputs, times) exp(-outer(inputs$rate, times)), informs = "rate",
                     follow_up = 1)
  known <- quiet(evsi(nb, rates, study = voi_study("ExponentialSurvival", "rate", 1), n = 20))
  expect_near(quiet(evsi(nb, rates, study = curve, n = 20, datasets = 1)), known$estimate)
})

test_that("arms, ratios, the clock and limits work from R, and each doubt is raised once", {
  needs_voi()
  risks <- data.frame(low = plogis(inputs$a / 3), mid = plogis(inputs$b / 3), high = 0.5, lor = inputs$a / 3)
  trial <- voi_study("Binomial", c("low", "mid", "high"), cluster_size = 5, icc = 0.01, accrual = 6, follow_up = 18)
  plan <- list(population = 5000, horizon = 10, fixed_cost = 0, cost_per_participant = c(low = 1, mid = 2, high = 3),
               cost_per_cluster = c(low = 10, mid = 0, high = 0), max_n = 23)
  design <- quiet(do.call(best_design, c(list(nb, trial, risks, datasets = 1, time_unit = 1 / 12), plan)))
  expect_equal(as.list(attr(design, "best")[c("n", "cost", "years", "decision")]),
               list(n = 20, cost = 160, years = 2, decision = "fund"))
  value <- quiet(evsi(nb, risks, study = trial, n = 20, datasets = 1))
  said <- capture_warnings(suppressMessages(do.call(enbs, c(list(value), plan))))
  expect_match(said, "were left out.*time_unit")
  expect_length(said, 1)
  said <- capture_warnings(evsi(nb, risks, study = voi_study("LogOddsRatio", "low", 0.3), n = 20, datasets = 1))
  expect_equal(sum(grepl("give log = FALSE", said)), 1)

  by_ratio <- voi_study("TwoArmBinary", "high", odds_ratio = "lor", log = TRUE)
  by_arm <- voi_study("TwoArmBinary", "high", "low")
  values <- lapply(list(by_ratio, by_arm), function(one) quiet(evsi(nb, risks, study = one, n = 50))$estimate)
  expect_equal(values[[1]], values[[2]], tolerance = 0.03)
  expect_equal(size_for_power(by_ratio, -0.1, risks, power = 0.8), 385)
  part <- voi_study("Combined", by_arm, voi_study("Binomial", "mid"), shares = c(1, 0.25))
  expect_equal(quiet(evsi(nb, risks, study = part, n = 50, datasets = 1))$participants, 100)
})

test_that("each arm can have an R function for its curve, and an error names the file's row", {
  needs_voi()
  rates <- data.frame(old = exp(inputs$b / 3), new = exp(inputs$a / 3))
  curves <- lapply(names(rates), function(arm) function(inputs, times) exp(-outer(inputs[[arm]], times)))
  trial <- voi_study("Survival", curves, informs = names(rates), follow_up = 1)
  known <- quiet(evsi(nb, rates, study = voi_study("ExponentialSurvival", names(rates), 1), n = 20))
  expect_near(quiet(evsi(nb, rates, study = trial, n = 20, datasets = 1, n_jobs = 2)), known$estimate)
  file <- tempfile(fileext = ".csv")
  write.csv(cbind(nb_usual = nb$usual, nb_new = nb$new, p = replace(plogis(inputs$a), 7, 2)), file, row.names = FALSE)
  expect_error(evsi(quiet(read_psa(file)), study = voi_study("Binomial", "p"), n = 5), "csv has .* 'p', row 8")
})

test_that("a population that is named by years changes, and one with other names is several cases", {
  pool <- c("0" = 6000, "1" = 1000)
  expect_equal(population_value(1, population = pool, horizon = 10, discount = 0, delay = 0.5), 12000)
  expect_error(population_value(1, population = c("1" = 5), horizon = 10), "must begin with year 0")
  set.seed(1)
  drawn <- data.frame(gain = rnorm(300))
  value <- quiet(evsi(data.frame(old = 0, new = drawn$gain), drawn, voi_study("NormalMean", "gain", 3), n = 20))
  net <- function(people) {
    quiet(enbs(value, population = people, horizon = 10, discount = 0, fixed_cost = 0, cost_per_participant = 0))
  }
  expect_equal(net(pool)$enbs, 15000 * value$estimate)
  expect_equal(attr(net(pool), "settings")$population, as.list(pool))
  expect_equal(net(list(pool, 1000))$enbs, c(15000, 10000) * value$estimate)
  expect_equal(net(c(low = 1, high = 2))$enbs, c(10, 20) * value$estimate)
})

test_that("meanwhile takes shares", {
  set.seed(1)
  drawn <- data.frame(gain = rnorm(300, 0.5))
  value <- quiet(evsi(data.frame(old = 0, new = drawn$gain), drawn, voi_study("NormalMean", "gain", 3), n = 20))
  found <- quiet(enbs(value, population = 100, horizon = 9, delay = 1, fixed_cost = 0, cost_per_participant = 0,
                      arm_options = "new", meanwhile = c(old = 0.9, new = 0.1)))
  expect_equal(found$forgone, 80 * 0.9 * mean(drawn$gain))
})
