library(testthat)
library(voipy)

test_check("voipy")
