\name{from_scenarios}
\alias{from_scenarios}
\alias{from_subgroups}
\alias{pooled}
\alias{value_of_stratifying}
\alias{price_cuts}
\alias{best_groups}
\title{Scenarios, Subgroups, Price and Sets of Inputs}
\description{
\code{from_scenarios} joins rival models, and adds the input \code{"scenario"}. \code{from_subgroups} joins groups of
patients who each get their own decision; every measure then sums over them. \code{pooled} gives one decision for all,
and \code{value_of_stratifying} what that loses. \code{price_cuts} gives the decision and its risk at each cut in an
option's price. \code{best_groups} finds the one, two, three and more inputs that are worth the most together.

Subgroups whose files number their draws are paired by those numbers, and refused if those differ.
}
\usage{
from_scenarios(scenarios, probabilities, inputs_differ = FALSE, borrow_inputs = FALSE)
from_subgroups(subgroups, shares)
pooled(psa)
value_of_stratifying(psa, wtp = NULL)
price_cuts(outputs, option, spend, cuts = NULL, inputs = NULL, design = NULL, ...)
best_groups(outputs, inputs = NULL, ...)
}
\arguments{
\item{scenarios, subgroups}{A named list. Each is from \code{\link{read_psa}}; or a list of \code{c}, \code{e} and
  \code{inputs}, or of \code{net_benefit} and \code{inputs}; or a table of net benefits.}
\item{probabilities, shares}{One for each, in order or by name. They must sum to 1.}
\item{inputs_differ}{Whether an input is meant to differ in distribution between the scenarios, as survival at five
  years does between rival curves. That is then noted without a warning.}
\item{borrow_inputs}{Whether an input that some scenarios lack is only unused there, and has the same distribution
  whichever is true. Otherwise a study of such an input is refused.}
\item{psa}{With subgroups.}
\item{outputs, inputs, wtp}{As in \code{\link{evppi}}.}
\item{option}{The name of the option whose price is cut.}
\item{spend}{What is spent on it for one person at list price: an input's name, a number, or a value for each row. With
  subgroups it may be a named list of these.}
\item{cuts}{Proportions of the price. By default 0, 0.1 and so on up to 1.}
\item{design}{The value of \code{\link{best_design}}, to have its study sized again at each cut.}
\item{\dots}{\code{wtp}, \code{method}, \code{rng}, \code{n_jobs}; and for \code{best_groups}, \code{most}.}
}
\value{
The first three return a list to give as \code{outputs}, with each part in \code{$scenarios} or \code{$subgroups}. The
others return data frames. That of \code{price_cuts} has the attributes \code{findings} and \code{turning_points}.
}
\examples{
\dontrun{
psa <- from_subgroups(list(young = read_psa("young.csv"), old = read_psa("old.csv")), c(0.4, 0.6))
value_of_stratifying(psa, wtp = 20000)
best_groups(psa, wtp = 20000)
}
}
