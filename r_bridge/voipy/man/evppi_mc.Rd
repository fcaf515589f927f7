\name{evppi_mc}
\alias{evppi_mc}
\title{EVPPI by Two Plain Loops}
\description{
Runs the model \code{nouter * ninner} times, on R's own random numbers. The estimate is too high when \code{ninner} is
small, and its interval does not cover that; \code{\link{multilevel_mc}} allows for it.
}
\usage{
evppi_mc(model_fn, par_fn, pars, nouter, ninner, k = NULL, mfargs = NULL,
  verbose = FALSE, wtp = k)
}
\arguments{
\item{model_fn}{A function with an argument for each input. It returns net benefits, or a row of effects and a row of
  costs.}
\item{par_fn}{A function of a count, which returns that many rows of inputs. If it has an argument named in
  \code{pars}, it is given that value and must draw the others given it.}
\item{pars}{The inputs that are learned.}
\item{nouter, ninner}{Draws of those inputs, and of the others for each.}
\item{k, wtp}{Thresholds, for effects and costs.}
\item{mfargs}{A list of further arguments for \code{model_fn}.}
\item{verbose}{Whether to show progress.}
}
\value{A data frame as from \code{\link{evppi}}.}
\examples{
evppi_mc(function(a, b) c(0, a - b), function(n) data.frame(a = rnorm(n), b = rnorm(n)), "a", 20, 20)
}
