\name{enbs}
\alias{enbs}
\alias{best_design}
\alias{size_for_power}
\alias{enbs_opt}
\alias{population_value}
\alias{pop_voi}
\title{The Best Design for a Study}
\description{
\code{best_design} searches for the size, and other features, with the largest expected net benefit of sampling.
\code{enbs} gives that benefit at the sizes in a table from \code{\link{evsi}}, and \code{enbs_opt} finds the top of one
such curve. \code{population_value} and \code{pop_voi} scale a value per person to everyone affected.
\code{size_for_power} gives the size of a conventional power calculation.
}
\usage{
best_design(outputs, study, inputs = NULL, pars = NULL, vary = NULL, ...)
size_for_power(study, difference, inputs = NULL, ..., weights = NULL)
enbs(evsi, costs_setup, costs_pp, pop, time, dis = 0.035, smooth = FALSE,
  smooth_df = NULL, pcut = 0.05, ...)
enbs_opt(x, pcut = 0.05, smooth = FALSE, smooth_df = NULL, keep_preds = FALSE)
population_value(per_person, ...)
pop_voi(voi, pop, time, dis = 0.035)
}
\arguments{
\item{outputs, inputs, pars}{As in \code{\link{evsi}}.}
\item{study}{As in \code{\link{evsi}}; or a named list of candidates, each a study or a list of \code{study} and the
  arguments that are its own.}
\item{vary}{A named list of features to search. Two numbers are a range; a list or a longer vector has values to try.}
\item{evsi}{A data frame from \code{\link{evsi}}. It may have been subset, bound to others, or saved and read again.}
\item{\dots}{\code{population}, people each year, or named by the year from which each number holds, as in
  \code{c("0" = 6000, "1" = 1000)}; \code{horizon}, in years; \code{discount} (0.035);
  \code{discounting}, \code{"annual"} with the first year in full, or \code{"continuous"}; \code{delay}, in years;
  \code{uptake}. For a study also \code{fixed_cost}, \code{cost_per_year}, \code{cost_per_participant} and
  \code{cost_per_cluster}, each a number or a 95\% range, the last two perhaps named by arm, as in
  \code{c(control = 1000, treated = 4000)}; \code{recruitment}, people a year; \code{time_unit}, the years in the unit
  of the study's accrual and follow-up, which must be that of its rates too;
  \code{arm_options}; \code{meanwhile}, the option that other patients get until
  the results, or shares as in \code{c(old = 0.9, new = 0.1)}; and the limits \code{budget} and
  \code{max_n}. For \code{best_design} also \code{wtp}, \code{rng} and \code{difference}. For a power calculation,
  \code{power} (0.9) and \code{alpha} (0.05, two-sided).}
\item{difference}{To be detected: in means, in risks, or in the log of an odds, rate or hazard ratio.}
\item{weights}{The weight of each draw.}
\item{costs_setup, costs_pp}{In place of those, the package voi's arguments: a cost, a 95\% range, or a mean and its
  range. \code{costs_pp} is multiplied by \code{n}, not by all participants.}
\item{pop, time, dis}{People each year, the horizon and a rate of continuous discounting. \code{enbs} takes every
  combination of their values, and \code{pop_voi} recycles them. At a rate of zero, every year counts in full.}
\item{smooth, smooth_df}{Whether to find the top of a spline through the sizes, and the size of its basis.}
\item{pcut}{Sizes within this share of the best net benefit are nearly as good.}
\item{x}{A data frame with the columns \code{n} and \code{enbs}.}
\item{keep_preds}{Whether to keep the spline's values, as the attribute \code{preds}.}
\item{per_person, voi}{Numbers.}
}
\value{
A data frame with a row for each size and case, with \code{enbs}, its \code{se} and interval, \code{sd}, \code{pce},
\code{enbsmax} and \code{nmax}. Its attribute \code{best} has each best size, its range, the \code{decision} (fund,
do not fund, or cannot tell) and the verdict in words. With the package
voi's arguments the attribute is \code{enbsmax}, and \code{sd} and \code{pce} count the ranges of the costs alone.

If the outputs are health with no money value, \code{enbs} is missing and there is a warning. The table then has the
\code{gain} in health and the \code{cost_per_unit}, and \code{nmax} is the size at which that cost is least.
}
\examples{
pop_voi(1, pop = 1000, time = 10, dis = c(0.035, 0))
enbs(data.frame(n = c(50, 100, 200), evsi = c(90, 130, 150)), 1e5, 2000, pop = 1000, time = 10)
}
