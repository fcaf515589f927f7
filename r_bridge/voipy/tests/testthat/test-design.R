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
