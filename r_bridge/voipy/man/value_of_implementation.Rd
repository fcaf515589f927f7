\name{value_of_implementation}
\alias{value_of_implementation}
\title{The value of implementation}
\description{
What is gained by giving everyone the option that is best on current evidence, in place of what they get today. It needs
no research. The EVPI is what perfect information would add to it.
}
\usage{
value_of_implementation(psa, current, wtp = NULL)
}
\arguments{
\item{psa}{As \code{outputs} in \code{\link{evpi}}. Each subgroup gets its own best option.}
\item{current}{Each option's share of the patients today, as in \code{c(old = 0.9, new = 0.1)}; or the name of the option
that all get. The shares must sum to 1. With subgroups, it may be a named list of those for each subgroup.
\code{\link{report}} takes it too.}
\item{wtp}{For costs and effects: the willingness to pay per unit of effect.}
}
\value{A data frame with a row for each threshold: the value per person of the whole population, and its 95\% interval.}
