"""The paper's Model B as a mixed-integer programme, written in PuLP."""
