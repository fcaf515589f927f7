\name{with_terms}
\alias{with_terms}
\title{A weight on QALYs, and discounts that are already agreed}
\description{
The PSA under the terms of an appraisal. It remembers them for its report, and later cuts in a price come off the
discounted price.
}
\usage{
with_terms(psa, qaly_weight = 1, discounts = NULL)
}
\arguments{
\item{psa}{A PSA from \code{\link{read_psa}}, or a list of \code{c}, \code{e} and any \code{inputs}.}
\item{qaly_weight}{What the effects are multiplied by, as for severity.}
\item{discounts}{For any option, a list of its spend at list price, as in \code{\link{price_cuts}}, and the share
agreed off that: \code{list(new = list("drug", 0.3))}.}
}
\value{A PSA.}
