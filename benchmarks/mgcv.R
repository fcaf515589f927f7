# Times mgcv as an analyst would run it, with no standard error. Arguments: a CSV file, then formulas.
# Prints the seconds for all the fits; the fitted values go to a second file.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
invisible(mgcv::gam(y ~ s(x), data = data.frame(x = 1:50, y = sin(1:50))))
seconds <- system.time(
  fits <- sapply(arguments[-1], function(formula) fitted(mgcv::gam(as.formula(formula), data = data)))
)[["elapsed"]]
writeBin(as.numeric(fits), paste0(arguments[1], ".fitted"))
cat(seconds)
