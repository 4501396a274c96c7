"""Regenerate every paper's figures, in experiments/output, and the tables of docs/validation.md."""

from experiments.pages import regenerate

PAPERS = "hascoet_forward_speed second_order second_order_forms machado_rychlik hascoet_second_order aberg tung_huang"
PRODUCT = "importance s175 climate routes real_files combinations convergence kills reports install"

regenerate("experiments", f"{PAPERS} {PRODUCT}".split(), "", "docs/validation.md")
