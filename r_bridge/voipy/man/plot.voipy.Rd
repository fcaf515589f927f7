\name{plot.voipy}
\alias{plot.voipy}
\alias{check_regression}
\title{Plots of a Result and of Its Fit}
\description{
\code{plot} draws estimates with their intervals: against the size if there are several, else against the threshold,
else side by side. \code{check_regression} draws residuals, whose mean should be near zero everywhere.
}
\usage{
\method{plot}{voipy}(x, y, type = NULL, order = FALSE, top = NULL, ...)
check_regression(x, pars = NULL, n = NULL, comparison = 1, outcome = NULL, plot = TRUE)
}
\arguments{
\item{x}{A result. For \code{check_regression}, one made with \code{check = TRUE}.}
\item{y}{Not used.}
\item{type}{\code{"dots"} or \code{"curves"}.}
\item{order, top}{Whether to put the largest first, and how many groups to show.}
\item{\dots}{Passed to \code{\link[graphics]{plot.default}}.}
\item{pars, n}{Which fit. By default the first.}
\item{comparison}{Which option is compared with the first, counting from 1.}
\item{outcome}{Not used: costs and effects are checked together, as net benefit.}
\item{plot}{Whether to draw.}
}
\value{Invisibly, \code{x}; or a list of the fit's \code{terms} and a sample of its \code{rows}.}
