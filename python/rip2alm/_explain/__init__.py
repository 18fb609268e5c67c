"""Why a problem has no solution, and how little would mend it."""
