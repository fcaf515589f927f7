\name{enbs}
\alias{enbs}
\alias{population_value}
\title{The Best Size for a Study}
\description{
\code{population_value} scales a value per person to everyone affected. \code{enbs} subtracts the cost of the study at
each size, and says which size is best.
}
\usage{
enbs(evsi, ...)
population_value(per_person, ...)
}
\arguments{
\item{evsi}{The data frame that \code{\link{evsi}} returned for a study, whole. It may have been saved and read again.}
\item{per_person}{Numbers.}
\item{\dots}{\code{population}, people each year; \code{horizon}, in years; \code{discount} (0.035);
  \code{discounting}, \code{"annual"} with the first year in full, or \code{"continuous"}; \code{delay}, years until the
  results arrive; \code{uptake}. For \code{enbs} also \code{fixed_cost} and \code{cost_per_participant}, each a number
  or a 95\% range.}
}
\value{
\code{enbs} returns a data frame with a row for each size and threshold, whose attribute \code{best} has the best size,
its range and a verdict. \code{population_value} returns numbers.
}
\examples{
\dontrun{
population_value(1, population = 1000, horizon = 10, discount = 0)
}
}
