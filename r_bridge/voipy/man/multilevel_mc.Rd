\name{multilevel_mc}
\alias{multilevel_mc}
\alias{nested_mc}
\title{Nested and Multilevel Monte Carlo}
\description{EVSI or EVPPI to a requested standard error, for a model that can be rerun on conditional draws.}
\usage{
multilevel_mc(outer, inner, se, ...)
nested_mc(outer, inner, se, ...)
}
\arguments{
\item{outer}{A function of \code{count} that makes so many draws of what will be learned.}
\item{inner}{A function of those draws and of \code{count}. It returns an array of net benefits: outer draws by
  \code{count} conditional draws by options. For importance sampling, a list of that and a matrix of log weights.}
\item{se}{The standard error to reach.}
\item{\dots}{\code{budget}, the most inner draws in all; \code{measure}; \code{rng}; and for \code{nested_mc},
  \code{inner_draws}.}
}
\value{A data frame as from \code{\link{evsi}}, with a warning if the budget ran out first.}
\examples{
\dontrun{
inner <- function(a, count) {
  draws <- length(a) * count
  array(c(numeric(draws), a + rnorm(draws)), c(length(a), count, 2))
}
multilevel_mc(rnorm, inner, se = 0.005, measure = "EVPPI")
}
}
