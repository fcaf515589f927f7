set.seed(3)
drawn <- data.frame(effect = rnorm(3000), shape = rnorm(3000), drug = 4)
part <- function(gain, inputs = drawn) list(net_benefit = cbind(old = 0, new = gain), inputs = inputs)
loss <- function(mean, sd) sd * dnorm(mean / sd) - abs(mean) * pnorm(-abs(mean) / sd)
quietly <- function(value) suppressMessages(suppressWarnings(value))

test_that("scenarios and subgroups have their closed forms, and survive being saved", {
  parts <- list(`1` = part(1 + drawn$effect + drawn$shape), `2` = part(drawn$effect - 1, drawn[-2]))
  models <- unserialize(serialize(from_scenarios(parts, c(`2` = 0.4, `1` = 0.6)), NULL))
  expect_equal(quietly(evppi(models, pars = "scenario"))$evppi, 0.4, tolerance = 0.08)
  expect_equal(quietly(evppi(models, pars = "shape"))$evppi, loss(0.2, 0.6), tolerance = 0.12)
  groups <- from_subgroups(parts, c(0.6, 0.4))
  expect_equal(as.numeric(quietly(evpi(groups))), 0.6 * loss(1, sqrt(2)) + 0.4 * loss(1, 1), tolerance = 0.1)
  expect_equal(quietly(value_of_stratifying(groups))$estimate, 0.4, tolerance = 0.08)
  expect_equal(as.numeric(quietly(evpi(pooled(groups)))), loss(0.2, sqrt(1.36)), tolerance = 0.1)
  expect_equal(quietly(evpi(groups$subgroups$`2`)), quietly(evpi(parts$`2`)))
  value <- quietly(evsi(groups, study = voi_study("NormalMean", "effect", 5), n = 25))
  expect_equal(value$evsi, loss(1, sqrt(0.5)), tolerance = 0.25)
  expect_equal(quietly(best_groups(groups))$pars[1], "effect")
  expect_output(print(groups), "Subgroups: '1' 60%, '2' 40%")
  expect_error(acceptability(groups), "pooled\\(psa\\)")
  expect_error(evpi(groups, nsim = 100), "nsim")
  expect_error(from_subgroups(parts, c(0.6, 0.6)), "sum to 1")
})

test_that("a stacked table is read as subgroups, priced and reported", {
  table <- data.frame(sim = 1:3000, age = rep(c("young", "old"), each = 3000), drawn[-2], nmb_old = 0,
                      nmb_new = drawn$effect + drawn$shape - rep(c(1, 2), each = 3000))
  psa <- quietly(read_psa(table, subgroups = "age", shares = c(old = 0.75, young = 0.25)))
  cuts <- quietly(price_cuts(psa, "new", "drug", c(0, 0.4)))
  expect_equal(cuts$shortfall, c(1.75, 0.3), tolerance = 0.08)
  expect_equal(attr(cuts, "turning_points")$estimate, 0.5, tolerance = 0.05)
  expect_equal(quietly(price_cuts(psa, "new", c(old = 4, young = 4), c(0, 0.4))), cuts)
  expect_equal(quietly(price_cuts(psa, "new", rep(4, 3000), c(0, 0.4))), cuts)
  path <- quietly(report(psa, tempfile(fileext = ".html"), gam = FALSE, price = list(option = "new", spend = "drug")))
  expect_true(any(grepl("becomes the best option in", readLines(path, warn = FALSE))))
})

test_that("each scenario gives its own curve, and fillers are refused unless they are borrowed", {
  set.seed(1)
  rate <- rlnorm(300, -0.7, 0.2)
  scale <- rlnorm(300, 1, 0.2)
  parts <- list(A = part(0.45 - rate, data.frame(rate)), B = part(0.45 - 1 / scale, data.frame(scale)))
  psa <- unserialize(serialize(from_scenarios(parts, c(0.5, 0.5)), NULL))
  curves <- list(A = voi_study("Parametric", "exponential", rate = "rate"),
                 B = voi_study("Parametric", "weibull", shape = 1, scale = "scale"))
  rival <- quietly(evsi(psa, study = voi_study("Survival", curves, follow_up = 2), n = 2000))
  expect_equal(rival$evsi / as.numeric(quietly(evpi(psa))), 1, tolerance = 0.1)
  alone <- voi_study("ExponentialSurvival", "rate", 2)
  expect_error(evsi(psa, study = alone, n = 50), "'B' lacks.*borrow_inputs = TRUE")
  expect_error(evsi(psa, study = function(inputs, n) data.frame(k = rpois(600, n * inputs$rate)), n = 50), "'B' lacks")
  borrowed <- from_scenarios(parts, c(0.5, 0.5), borrow_inputs = TRUE)
  everyone <- pooled(from_subgroups(list(x = borrowed, y = borrowed), c(0.5, 0.5)))
  expect_lt(quietly(evsi(everyone, study = alone, n = 50))$evsi, rival$evsi)
})

test_that("a committee's choices have their closed forms", {
  found <- quietly(access(part(drawn$effect - 1), voi_study("NormalMean", "effect", 5), "new", "drug", c(0, 0.5),
                          inputs = drawn, population = 1000, horizon = 10, discount = 0, delay = 2, fixed_cost = 10,
                          cost_per_participant = 0.01, interim_cut = 0.1))
  expect_equal(found$choice[found$best], c("only in research", "approve with research"))
  expect_equal(found$estimate[found$choice == "approve"], 1e4 * (mean(drawn$effect) + c(-1, 1)))
  expect_equal(found$estimate[2], 8000 * loss(1, 1), tolerance = 0.25)
  expect_equal(attr(found, "turning_points")$cut[1], 1 / 6, tolerance = 0.1)
})

test_that("a report has the choices, from access or from a design and a price", {
  few <- drawn[1:200, ]
  nb <- data.frame(old = 0, new = few$effect - 1)
  plan <- list(nb, voi_study("NormalMean", "effect", 5), inputs = few, population = 1000, horizon = 10, delay = 2,
               fixed_cost = 10, cost_per_participant = 0.01, datasets = 1)
  page <- function(...) {
    path <- quietly(report(nb, tempfile(fileext = ".html"), few, "effect", gam = FALSE, ...))
    paste(readLines(path, warn = FALSE), collapse = " ")
  }
  choices <- quietly(do.call(access, c(plan, option = "new", reversible = 0.25)))
  expect_match(page(design = choices, marking = "In confidence"), "In confidence.*with a chance of 25%")
  price <- list(option = "new", spend = "drug", cuts = 0.5, interim_cut = 0.1)
  expect_match(page(design = quietly(do.call(best_design, plan)), price = price), "at a further 10% off")
  expect_error(page(design = unserialize(serialize(choices, NULL))), "Run access\\(\\) again")
})

test_that("a pooled PSA takes each subgroup's spend, and an edit of it counts", {
  one <- list(c = cbind(old = 0, new = rep(5, 3000)), e = cbind(old = 0, new = drawn$effect), inputs = drawn)
  whole <- pooled(from_subgroups(list(a = one, b = one), c(0.25, 0.75)))
  agreed <- with_terms(whole, discounts = list(new = list(c(a = 4, b = 2), 0.5)))
  expect_equal(agreed$c$new, rep(3.75, 3000))
  expect_equal(-diff(quietly(price_cuts(agreed, "new", c(a = 4, b = 2), c(0, 1), wtp = 1))$shortfall), 1.25)
  whole$c$new <- 7
  expect_equal(with_terms(whole, 2)$c$new, rep(7, 3000))
})

test_that("terms change the outputs, and are remembered when the PSA is saved", {
  one <- list(c = cbind(old = 0, new = rep(5, 3000)), e = cbind(old = 0, new = drawn$effect), inputs = drawn)
  groups <- from_subgroups(list(a = one, b = one), c(0.5, 0.5))
  agreed <- with_terms(groups, 2, list(new = list(c(a = 4, b = 4), 0.25)))
  agreed <- unserialize(serialize(agreed, NULL))
  expect_equal(quietly(evpi(agreed, wtp = 2))$evpi, mean(pmax(4 * drawn$effect - 4, 0)))
  expect_output(print(agreed), "25% off the price of 'new'")
  cuts <- quietly(price_cuts(agreed, "new", "drug", c(0, 1), wtp = 2))
  expect_equal(-diff(cuts$shortfall), 3)
  expect_error(with_terms(agreed, 1.2), "weighted already")
})

test_that("current use is a named vector, or a list of those by subgroup", {
  young <- data.frame(old = 0, new = rep(c(5, 15), 10))
  expect_equal(quietly(value_of_implementation(young, c(new = 0.1, old = 0.9)))$estimate, 9)
  expect_equal(quietly(value_of_implementation(young, "old"))$estimate, 10)
  both <- quietly(from_subgroups(list(young = young, elderly = -young), c(0.5, 0.5)))
  each <- list(young = c(old = 0.9, new = 0.1), elderly = "new")
  expect_equal(quietly(value_of_implementation(both, each))$estimate, 9.5)
  expect_error(value_of_implementation(young, c(old = 0.9)), "must sum to 1")
  page <- quietly(report(young, tempfile(fileext = ".html"), current = c(old = 0.9, new = 0.1)))
  expect_match(paste(readLines(page, warn = FALSE), collapse = ""), "Patients now get")
})

test_that("a meta-analysis gives deaths averted, and keeps its assumptions when it is saved", {
  steroids <- from_effect(odds_ratio = c(0.71, 1.18), baseline = 0.353, unit = "death", rows = 2000)
  steroids <- unserialize(serialize(steroids, NULL))
  value <- quietly(evpi(steroids))
  expect_equal(8800 * value$estimate, 40, tolerance = 0.04)
  expect_equal(attr(value, "settings")$unit, "death averted")
  expect_output(print(steroids), "The risk without treatment is 35.3%")
  trial <- voi_study("TwoArmBinary", "baseline risk", odds_ratio = "odds ratio")
  expect_equal(quietly(evsi(steroids, study = trial, n = 1e6))$estimate, value$estimate, tolerance = 0.05)
  expect_error(from_effect(odds_ratio = 0.9, baseline = 0.3), "two limits")
})
