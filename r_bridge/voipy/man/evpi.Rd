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
evpi(outputs, wtp = NULL)
evppi(outputs, inputs = NULL, pars = NULL, ...)
evsi(outputs, summaries = NULL, inputs = NULL, study = NULL, n = NULL, pars = NULL, ...)
compare(outputs, summaries = NULL, inputs = NULL, pars = NULL, html = NULL, ...)
evppivar(outputs, inputs, pars = NULL, ...)
evsivar(outputs, summaries = NULL, inputs = NULL, study = NULL, n = NULL, pars = NULL, ...)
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
\item{study}{A \code{\link{voi_study}}, or a function \code{(inputs, n)} that returns such summaries.}
\item{n}{Sample sizes; per arm in a two-arm design.}
\item{html}{A file to which to write the comparison as a page.}
\item{\dots}{Passed to Python: \code{wtp}; \code{method}, a name such as \code{"guided"}, \code{"sparsegrid"} or
  \code{"gam"}, or a \code{\link{voi_method}} (\code{methods} in \code{compare}); \code{rng}, a seed;
  \code{datasets}; \code{n_jobs}.}
}
\value{
A data frame with a row for each group, size and threshold: \code{measure}, \code{pars}, \code{n}, \code{wtp},
\code{method}, \code{estimate}, \code{se}, and the 95\% interval \code{lower}, \code{upper}. Diagnostics are raised as
warnings. The attributes \code{diagnostics}, \code{settings}, \code{ceiling} and \code{verdict} hold the rest. R's
random seed is left as it was.
}
\examples{
\dontrun{
inputs <- data.frame(p = rbeta(5000, 4, 6))
outputs <- data.frame(usual = 0, new = 1000 * (inputs$p - 0.35) + rnorm(5000, 0, 200))
evppi(outputs, inputs, "p")
evsi(outputs, inputs, study = voi_study("Binomial", "p"), n = c(20, 100))
}
}
