\name{voi_study}
\alias{voi_study}
\alias{voi_method}
\title{Study Designs and Methods}
\description{Describe a study, or a method with its options, by its name in Python.}
\usage{
voi_study(name, ...)
voi_method(name, ...)
}
\arguments{
\item{name}{One of the names below.}
\item{\dots}{Its arguments.}
}
\details{
Studies: \code{Binomial(par)}, \code{TwoArmBinary(control, treated)}, \code{NormalMean(par, sd)},
\code{TwoArmNormal(par, sd)}, \code{DiagnosticAccuracy(sensitivity, specificity, prevalence)},
\code{WeibullSurvival(shape, scale, follow_up =, loss_rate =)},
\code{Survival(curve, times = or informs =, ...)}, \code{LongerFollowUp(trial, at_risk, step)},
\code{LogOddsRatio(par, control_risk)}, \code{MultiArm(pars, shares, sd)}, \code{EventCounts(pars, follow_up)},
\code{ExponentialSurvival(pars, follow_up)}, \code{Combined(..., same_people =, shares =)} and
\code{Custom(f, pars, arms, likelihood)}. The built-in ones also take \code{ratio}, \code{dropout},
\code{cluster_size}, \code{icc}, \code{heterogeneity}, \code{accrual} and \code{follow_up}.

A vector of risks, rates, shapes or scales gives an arm for each, control first, and so does a list of curves. Or give
the control's alone, with \code{odds_ratio}, \code{risk_ratio}, \code{rate_ratio} or \code{hazard_ratio}, and
\code{log = TRUE} if that column is a log.

\code{WeibullSurvival(shape, rate =)} is exp(-rate t^shape). \code{EventCounts} and \code{ExponentialSurvival} follow
each person for \code{follow_up}; with \code{to_the_end = TRUE}, everyone is followed until that long after the last entry.

A curve for \code{Survival} may be \code{Parametric(distribution, ...)}: \code{"exponential"} with \code{rate};
\code{"weibull"}, \code{"loglogistic"} or \code{"gamma"} with \code{shape} and either \code{scale} or \code{rate};
\code{"gompertz"} with \code{shape} and \code{rate}; \code{"lognormal"} with \code{meanlog} and \code{sdlog}; or
\code{"gengamma"} with \code{mu}, \code{sigma} and \code{Q}. These are as in flexsurv, but that the \code{scale} of its
\code{weibullPH} is \code{rate} here. For rival curves, give a list with each scenario's curve under its name.

In \code{Custom}, \code{f(inputs, n)} returns a row of summaries for each row of inputs. R's generator is seeded before
each call, alike at every size, and a third argument called \code{rng} receives that seed. The study has
\code{arms * n} participants. \code{likelihood(summaries, inputs, n)} returns a matrix of log likelihoods, with a row
for each data set.

Methods: \code{Guided(repeats, adjust, independent)}, \code{SparseGrid(repeats)}, \code{GP(rank, tuning_rows)},
\code{GAM(formula, reference, additive, draws)}, \code{ImportanceSampling(rows)}, \code{MomentMatching(datasets)} and
\code{GaussianApproximation(n0)}. A numeric \code{reference} counts from 1. \code{independent = TRUE} vouches that
inputs which are not linked were drawn independently, for narrower intervals; \code{attr(result, "settings")$linked} has
those that are.
}
\value{A list to give as \code{study} or \code{method} to \code{\link{evsi}} and its kin.}
\examples{
voi_study("TwoArmBinary", control = "p_usual", treated = "p_new")
voi_study("TwoArmBinary", "p_usual", odds_ratio = "log_or", log = TRUE)
curves <- list(Weibull = voi_study("Parametric", "weibull", shape = "gamma", rate = "lambda"),
               Gompertz = voi_study("Parametric", "gompertz", shape = "a", rate = "b"))
voi_study("Survival", curves, hazard_ratio = "hr", follow_up = 2)
voi_method("GAM", formula = "s(a) + s(b)")
}
