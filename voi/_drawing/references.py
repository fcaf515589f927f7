"""The works that the methods come from."""

_MDM = "Medical Decision Making"
REFERENCES = {
    "Hironaka and Goda": "Hironaka T, Goda T. Estimating nested expectations without inner conditional sampling and "
    "application to value of information analysis.",
    "Hironaka and Goda, 2021": "Hironaka T, Goda T. An efficient estimation of nested expectations without conditional "
    "sampling. arXiv preprint, 2021.",
    "Strong et al., 2014": "Strong M, Oakley JE, Brennan A. Estimating multiparameter partial expected value of "
    "perfect "
    "information from a probabilistic sensitivity analysis sample: a nonparametric regression approach. "
    f"{_MDM} 2014;34(3):311-326.",
    "Strong et al., 2015": "Strong M, Oakley JE, Brennan A, Breeze P. Estimating the expected value of sample "
    "information using the probabilistic sensitivity analysis sample: a fast, nonparametric regression-based method. "
    f"{_MDM} 2015;35(5):570-583.",
    "Wood, 2017": "Wood SN. Generalized Additive Models: An Introduction with R. 2nd edition. Chapman and Hall/CRC, "
    "2017.",
    "Menzies, 2016": "Menzies NA. An efficient estimator for the expected value of sample information. "
    f"{_MDM} 2016;36(3):308-320.",
    "Heath et al., 2018": "Heath A, Manolopoulou I, Baio G. Efficient Monte Carlo estimation of the expected value of "
    f"sample information using moment matching. {_MDM} 2018;38(2):163-173.",
    "Jalal and Alarid-Escudero, 2018": "Jalal H, Alarid-Escudero F. A Gaussian approximation approach for value of "
    f"information analysis. {_MDM} 2018;38(2):174-188.",
    "Grimm et al., 2017": "Grimm SE, Strong M, Brennan A, Wailoo AJ. The HTA risk analysis chart: visualising the need "
    "for and potential value of managed entry agreements in health technology assessment. PharmacoEconomics "
    "2017. doi:10.1007/s40273-017-0562-9.",
    "Claxton et al., 2012": "Claxton K, Palmer S, Longworth L, et al. Informing a decision framework for when NICE "
    "should recommend the use of health technologies only in the context of an appropriately designed programme of "
    "evidence development. Health Technology Assessment 2012;16(46).",
    "Kunst et al., 2023": "Kunst N, et al. Consolidated Health Economic Evaluation Reporting Standards - Value of "
    "Information (CHEERS-VOI): explanation and elaboration. Value in Health 2023;26(10):1461. "
    "doi:10.1016/j.jval.2023.06.014.",
}
