\name{evpi}
\alias{evpi}
\alias{evppi}
\alias{evsi}
\alias{evppivar}
\alias{evsivar}
\alias{compare}
\title{The Value of Information}
\description{
The expected value, per person, of removing all uncertainty (\code{evpi}), of learning some inputs exactly
(\code{evppi}), and of a study (\code{evsi}). \code{compare} sets several methods side by side. \code{evppivar} and
\code{evsivar} give the expected fall in the variance of one quantity.
}
\usage{
evpi(outputs, wtp = NULL, nsim = NULL)
evppi(outputs, inputs = NULL, pars = NULL, method = NULL, se = TRUE, B = NULL,
  nsim = NULL, verbose = FALSE, check = FALSE, ...)
evsi(outputs, summaries = NULL, inputs = NULL, study = NULL, n = NULL, pars = NULL,
  ..., datagen_fn = NULL, pars_datagen = NULL, aux_pars = NULL, method = NULL,
  likelihood = NULL, se = TRUE, B = NULL, nsim = NULL, verbose = FALSE, check = FALSE)
compare(outputs, summaries = NULL, inputs = NULL, pars = NULL, html = NULL, ...,
  study = NULL, n = NULL, file = NULL, currency = "")
evppivar(outputs, inputs = NULL, pars = NULL, method = NULL, se = TRUE, B = NULL,
  nsim = NULL, verbose = FALSE, check = FALSE, ...)
evsivar(outputs, summaries = NULL, inputs = NULL, study = NULL, n = NULL, pars = NULL,
  ..., datagen_fn = NULL, pars_datagen = NULL, aux_pars = NULL, method = NULL,
  likelihood = NULL, se = TRUE, B = NULL, nsim = NULL, verbose = FALSE, check = FALSE)
}
\arguments{
\item{outputs}{Net benefits as a data frame or matrix, with a row for each draw and a column for each option; a
  \code{list(c =, e =, k =)} of costs, effects and thresholds; a BCEA or dampack object; or the value of
  \code{\link{read_psa}}. For the variance forms, the draws of one quantity.}
\item{wtp}{Willingness to pay per unit of effect: one number or many. It replaces \code{k}.}
\item{inputs}{The draws of the model's inputs, unless \code{outputs} holds them. With \code{study} or \code{pars} they
  may be given second, in place of \code{summaries}.}
\item{pars}{Names of inputs. \code{c("a", "b")} is one group, learned together; \code{list("a", "b")} is two;
  \code{NULL} is each input in turn. In \code{evsi}, the inputs that a study function informs.}
\item{summaries}{The results of one study simulated from each row.}
\item{study}{A \code{\link{voi_study}}; a function \code{(inputs, n)} that returns such summaries; or \code{"binary"},
  \code{"trial_binary"} or \code{"normal_known"}, with \code{pars}.}
\item{n}{Sample sizes, of the control arm if there is one. The default for a study is 100.}
\item{datagen_fn}{A function of the inputs that returns summaries. It is given \code{n} and \code{pars} if it has
  arguments of those names.}
\item{pars_datagen}{The inputs that the data are drawn from, if they are not \code{pars}.}
\item{aux_pars}{A list of further arguments for \code{datagen_fn} and \code{likelihood}; or the \code{sd} of one
  observation, 1 by default, for \code{"normal_known"}.}
\item{likelihood}{For \code{"is"} and \code{"mm"} with \code{datagen_fn}: a function of one row of summaries and all the
  inputs, which returns a likelihood for each row of inputs.}
\item{method}{\code{"guided"} (the default), \code{"gam"}, \code{"gp"}, \code{"is"}, \code{"mm"}, another of voi's
  names, or a \code{\link{voi_method}}.}
\item{se}{Standard errors are always given.}
\item{B}{For \code{"gam"}, the number of draws behind the standard error. Other methods need none.}
\item{nsim}{Use only the first \code{nsim} rows.}
\item{verbose}{Whether to show progress.}
\item{check}{Whether to keep the fit, for \code{\link{check_regression}}.}
\item{html, file}{Where to write the comparison: as a page, or as HTML, Word or Excel by the file's ending.}
\item{currency}{A sign or code for that document.}
\item{\dots}{\code{wtp}; \code{rng}, a seed; \code{datasets}; \code{n_jobs}; \code{gam_formula}; \code{gp_hyper_n};
  \code{weights} in the variance forms; and \code{methods} in \code{compare}.}
}
\value{
A data frame with a row for each group, size and threshold: \code{measure}, \code{pars}, \code{n}, \code{wtp},
\code{method}, \code{estimate}, \code{se}, and the 95\% interval \code{lower}, \code{upper}. The estimate is repeated as
\code{evpi}, \code{evppi} or \code{evsi}, and the threshold as \code{k}. Arithmetic on the EVPI of net benefits treats it
as that one number.

Diagnostics are raised as warnings. The attributes \code{diagnostics}, \code{settings}, \code{details}, \code{ceiling}
and \code{verdict} hold the rest. R's random seed is left as it was.
}
\examples{
\dontrun{
inputs <- data.frame(p = rbeta(5000, 4, 6))
outputs <- data.frame(usual = 0, new = 1000 * (inputs$p - 0.35) + rnorm(5000, 0, 200))
evppi(outputs, inputs, "p")
evsi(outputs, inputs, study = voi_study("Binomial", "p"), n = c(20, 100))
}
}
