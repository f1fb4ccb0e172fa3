"""Material laws as a case writes them, fitted laws, and the library of materials."""
