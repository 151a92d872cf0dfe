"""An approximate program over the position alone, solved anew through each announced window."""
