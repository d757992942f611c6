"""Write a plan as GIS files, maps and plots. Nothing is computed here."""
