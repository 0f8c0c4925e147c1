"""What only programs and notebooks of earlier releases use: old import paths and exercises."""
