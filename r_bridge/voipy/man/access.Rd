\name{access}
\alias{access}
\title{A committee's four choices}
\description{
Sets reject, only in research, approve with research and approve side by side, each with its own best study, at each
cut in one option's price.
}
\usage{
access(outputs, study, option, spend = NULL, cuts = NULL, inputs = NULL, pars = NULL, ...)
}
\arguments{
\item{outputs, study, inputs, pars}{As in \code{\link{best_design}}.}
\item{option}{The option that is up for approval.}
\item{spend, cuts}{As in \code{\link{price_cuts}}. Without a spend, the price is taken as fixed.}
\item{...}{\code{wtp}; the plan of \code{\link{best_design}}; \code{interim_cut}, a further cut in the price until the
results; \code{irrecoverable}, a cost of adopting the option that cannot be recovered; and \code{reversible}, the chance
that approval can be withdrawn.}
}
\value{A data frame with a row for each cut and choice, and the attributes \code{verdict} and \code{turning_points}.
Give it to \code{\link{report}} as its \code{design}, in the same session: once saved and read again, it is only a
table.}
