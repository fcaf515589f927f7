risks <- data.frame(p = pnorm(inputs$a), q = pnorm(inputs$`b c`))
cea <- list(e = nb, c = nb * 0, k = c(1, 2))

test_that("the package voi's arguments and columns work", {
  needs_voi()
  expect_equal(evpi(cea)$evpi, evpi(nb)$evpi * cea$k)
  found <- quiet(evppi(cea, inputs, "a", NULL, TRUE, 50, nsim = 500, verbose = FALSE))
  expect_equal(found$evppi[found$k == 1], quiet(evppi(nb[1:500, ], inputs[1:500, ], "a"))$estimate)
  fitted <- fitted(mgcv::gam(nb$new ~ s(x), data = list(x = inputs$`b c`)))
  expect_equal(quiet(evppi(nb, inputs, "b c", gam_formula = "s(b_c)"))$evppi, mean(pmax(fitted, 0)) - mean(fitted))
  expect_near(quiet(evppi(nb, inputs$a, "a", method = "gp", gp_hyper_n = 100)), exact(1))
  expect_error(evppi(nb, inputs, "a", method = "earth"), "guided")
  expect_warning(evppi(nb, inputs, "a", maxSample = 10), "maxSample was not used")
  expect_error(evppi(nb, inputs, "a", colour = 1), "^There is no argument 'colour'")
})

test_that("its studies give the closed form", {
  needs_voi()
  truth <- exact(sqrt(0.5))
  expect_near(quiet(evsi(nb, inputs, "normal_known", pars = "a", aux_pars = list(sd = 10))), truth)
  expect_near(quiet(evsi(nb, inputs, study = "normal_known", pars = "a", n = 1, gam_formula = "s(X1)")), truth)
  draw <- function(inputs, n, sd = 1) data.frame(y = rnorm(nrow(inputs), inputs$a, sd / sqrt(n)))
  weigh <- function(data, inputs, n, sd = 1) dnorm(data$y, inputs$a, sd / sqrt(n))
  for (method in list(NULL, "is", "mm")) {
    expect_near(quiet(evsi(nb, inputs, datagen_fn = draw, likelihood = weigh, pars = "a", aux_pars = list(sd = 3),
                           n = 9, method = method, nsim = 1000)), truth)
  }
  expect_equal(quiet(evsi(nb, risks, study = "trial_binary", pars = c("p", "q"), n = 5))$evsi,
               quiet(evsi(nb, risks, study = voi_study("TwoArmBinary", "p", "q"), n = 5))$estimate)
  expect_near(quiet(evsivar(nb$new, inputs, study = "normal_known", pars = "a", n = 1)), 0.5)
  named <- function(inputs, n) data.frame(X = draw(inputs, n)$y)
  expect_near(quiet(evsi(nb, inputs, datagen_fn = named, n = 1, gam_formula = "s(X)")), truth)
  expect_error(evsi(nb, inputs, datagen_fn = draw, aux_pars = list(sigma = 1)), "no argument sigma")
})

test_that("its conventions come with its names", {
  expect_equal(pop_voi(2, 1000, 10, c(0.035, 0)), c(2000 * (1 - exp(-0.35)) / 0.035, 20000))
  value <- data.frame(n = rep(1:5 * 100, 2), k = rep(1:2, each = 5))
  value$evsi <- value$k * sqrt(value$n)
  design <- enbs(value, c(10, 30), c(3, 2, 5), pop = c(10, 20), time = 10, dis = 0)
  expect_equal(design$enbs, c(outer(value$evsi, c(100, 200))) - 20 - 3 * value$n)
  expect_equal(design$sd[1], sqrt(20^2 + 300^2) / 2 / qnorm(0.975))
  expect_equal(design$pce, pnorm(design$enbs / design$sd))
  expect_equal(attr(design, "enbsmax")$nmax, c(300, 500, 500, 500))
  expect_equal(enbs_opt(design[1:5, ], smooth = TRUE)$nmax, (50 / 3)^2, tolerance = 0.1)
  expect_error(enbs(value, costs_setup = 1, population = 5), "cannot be mixed")
})

test_that("two plain loops find the closed form", {
  set.seed(1)
  draw <- function(n) data.frame(a = rnorm(n), b = rnorm(n, 0, 0.2))
  found <- evppi_mc(function(a, b, gain) rbind(c = c(0, b), e = c(0, a + gain)), draw, "a", 300, 10, 1:2,
                    list(gain = 0.3))
  expect_near(found, exact(1) * 1:2)
})

test_that("the EVPI of net benefits serves as a number", {
  needs_voi()
  found <- evpi(nb)
  expect_identical(list(1000 * found, round(found, 2), max(found, 0), as.numeric(found), found > 0),
                   list(1000 * found$evpi, round(found$evpi, 2), found$evpi, found$evpi, TRUE))
  expect_s3_class(found[c("lower", "upper")] * 2, "data.frame")
  expect_equal(pop_voi(found, 1, 1, 0), found$evpi)
})

test_that("results print, plot and show their fit", {
  needs_voi()
  pdf(NULL)
  on.exit(dev.off())
  found <- quiet(evppi(cea, inputs, check = TRUE))
  expect_output(print(found), "estimate +se +lower +upper\n")
  for (type in c("curves", "dots")) {
    plot(found, type = type, order = TRUE)
    expect_gt(par("usr")[if (type == "dots") 2 else 4], max(found$upper))
  }
  expect_equal(sd(check_regression(found, "a")$rows$residual), 2, tolerance = 0.1)
})

test_that("R's habits change no number", {
  needs_voi()
  plain <- quiet(evppi(nb, inputs, "a"))$estimate
  kept <- data.frame(.chain = 1, .iteration = 1:3000, .draw = 1:3000)
  expect_identical(quiet(evppi(cbind(nb, kept), cbind(inputs, kept, day = Sys.Date()), "a"))$estimate, plain)
  some <- inputs$a > -1
  expect_identical(quiet(evppi(as.matrix(nb)[some, ], inputs[some, ], "a"))$estimate,
                   quiet(evppi(nb[some, ], inputs[some, ], "a"))$estimate)
  expect_error(evppi(as.matrix(nb), inputs[3000:1, ], "a"), "pair their rows differently")
  expect_equal(evpi(cbind(nb, .log_weight = log(some)))$evpi, evpi(nb[some, ])$evpi)
  expect_equal(attr(quiet(evppi(nb, inputs, "a", rng = 3e9)), "settings")$seed, 3e9)
  typed <- cbind(inputs, old = some, dose = factor(10 - 5 * some, c(10, 5)), count = 1:3000, day = Sys.Date() + some)
  seen <- NULL
  quiet(evsi(nb, typed, study = function(inputs, n) (seen <<- inputs)["a"], datasets = 1))
  expect_identical(seen, typed)
})

test_that("a table is read, or its readings are shown in R's words", {
  needs_voi()
  table <- data.frame(cost_a = inputs$a + 9, cost_b = inputs$a + 12, daly_a = nb$new + 9, daly_b = inputs$`b c` + 8)
  expect_equal(quiet(evpi(read_psa(table), wtp = 2))$evpi, evpi(-2 * table[3:4] - table[1:2])$evpi)
  file <- tempfile(fileext = ".csv")
  write.csv(data.frame(subgroup = rep(c("young", "old"), each = 1500), nb_a = 0, nb_b = nb$new), file,
            row.names = FALSE)
  expect_error(read_psa(file), "where = list\\(")
  first <- quiet(readings(file))[[1]]
  expect_equal(quiet(do.call(read_psa, c(file, first$arguments)))$net_benefit[[2]], nb$new[1:1500])
  expect_error(evpi(table), "read_psa")
  expect_error(setup_voi(source = "no such folder"), "no copy of voi")
})

test_that("health is never set against money, however its table has been kept", {
  needs_voi()
  value <- quiet(evsi(list(e = nb), inputs, "normal_known", pars = "a", n = c(1, 4, 100), datasets = 1))
  expect_output(print(evpi(list(e = nb))), "unit of effect")
  file <- tempfile(fileext = ".csv")
  write.csv(value, file, row.names = FALSE)
  per_unit <- (100 + 2 * value$n) / (1000 * value$evsi)
  for (kept in list(value, transform(value, x = 1), read.csv(file))) {
    expect_warning(theirs <- enbs(kept, costs_setup = 100, costs_pp = 2, pop = 100, time = 10, dis = 0), "no money")
    ours <- quiet(enbs(kept, fixed_cost = 100, cost_per_participant = 2, population = 100, horizon = 10, discount = 0))
    for (table in list(theirs, ours)) {
      expect_true(all(is.na(table$enbs)))
      expect_equal(table$cost_per_unit, per_unit)
      expect_warning(best <- enbs_opt(table), "no money value")
      expect_equal(best$nmax, value$n[which.min(per_unit)])
    }
  }
})

test_that("the effects of a cohort get a warning with either package's arguments", {
  needs_voi()
  gain <- rnorm(300, 100, 200)
  table <- data.frame(cost_old = 5e6, cost_new = 7e6 + rnorm(300), qaly_old = 5000 + rnorm(300))
  psa <- suppressWarnings(read_psa(cbind(table, qaly_new = 5000 + gain)))
  value <- suppressWarnings(evsi(psa, inputs = data.frame(gain), study = voi_study("NormalMean", "gain", sd = 2000),
                                 n = 50, wtp = 20000))
  expect_match(capture_warnings(enbs(value, costs_setup = 1, costs_pp = 1, pop = 9, time = 9)), "whole cohort")
  said <- capture_warnings(enbs(value, population = 900, horizon = 9, fixed_cost = 1, cost_per_participant = 1))
  expect_match(said, "whole cohort", all = FALSE)
})
