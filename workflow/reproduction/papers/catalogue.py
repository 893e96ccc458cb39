"""The papers that the workflow reproduces. No simulation imports this."""

from reproduction.papers.bss.contents import BSS
from reproduction.papers.multilevel.contents import MULTILEVEL
from reproduction.papers.thesis.contents import THESIS

PAPERS = {"bss": BSS, "multilevel": MULTILEVEL, "thesis": THESIS}
