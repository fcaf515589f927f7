needs_voi <- function() {
  found <- tryCatch(setup_voi(), error = function(e) if (Sys.getenv("CI") == "true") stop(e))
  if (is.null(found)) skip("The Python package voi was not found; see ?setup_voi.")
}

set.seed(1)
inputs <- data.frame(a = rnorm(3000), `b c` = rnorm(3000), check.names = FALSE)
nb <- data.frame(usual = 0, new = 0.3 + inputs$a + inputs$`b c` + rnorm(3000))
quiet <- function(expression) suppressMessages(suppressWarnings(expression))
exact <- function(sd) sd * dnorm(0.3 / sd) - 0.3 * pnorm(-0.3 / sd)
expect_near <- function(table, truth) expect_lt(max(abs(table$estimate - truth) / table$se), 3.5)
