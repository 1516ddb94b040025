"""Colours that readers with any colour vision tell apart: Okabe and Ito's."""

BLUE, VERMILION, GREY = "#0072b2", "#d55e00", "#6b7480"
