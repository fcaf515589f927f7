\name{from_effect}
\alias{from_effect}
\title{A PSA from a meta-analysis}
\description{
A choice between \code{"Control"} and \code{"Treatment"}, from a ratio or a difference with its 95\% interval. Its values
are in events averted, or in money once \code{wtp} gives an event a value. Printing it shows its assumptions.
}
\usage{
from_effect(odds_ratio = NULL, risk_ratio = NULL, difference = NULL, baseline = NULL,
  unit = "event", mcd = 0, lower_is_better = TRUE, rows = 10000, rng = 0)
}
\arguments{
\item{odds_ratio, risk_ratio, difference}{For one of them, the two limits of its 95\% interval, for treatment against
control.}
\item{baseline}{The risk under control, or the two limits of its 95\% interval. A difference can do without it.}
\item{unit}{The event, such as \code{"death"}.}
\item{mcd}{The minimum clinical difference: the least change in risk that would justify treatment. It is taken off
treatment's gain.}
\item{lower_is_better}{\code{FALSE} for a good event, such as a cure.}
\item{rows, rng}{The number of draws, which are evenly spread quantiles, and the seed of their order.}
}
\value{A PSA. Its inputs are \code{"baseline risk"} and \code{"odds ratio"} or \code{"risk ratio"}; or
\code{"difference"}, \code{"baseline risk"} and \code{"treated risk"}.}
\examples{
\dontrun{
steroids <- from_effect(odds_ratio = c(0.71, 1.18), baseline = 0.353, unit = "death")
8800 * evpi(steroids)$estimate
evsi(steroids, study = voi_study("TwoArmBinary", "baseline risk", odds_ratio = "odds ratio"), n = 5000)
}
}
