"""The processes of Shin & Cury 2001, one a file. Section numbers refer to that paper."""
