"""What people call their columns, as regular expressions on names in lower case.

A name settles a column's role only if it is unmistakable. The looser lists decide when to ask.
"""

IDENTIFIER = (
    r"(.*[ _.\-]|case|person|patient|record)?(ids?|identifiers?)([ _.\-]\D*)?|identifiant|uuid"
)
SOURCE = r"(data[ _]?)?(source|list|register|registry|quelle|liste|fuente|lista)([ _]?name)?"
SOURCES = rf"{SOURCE}|(data[ _]?)?(source|list|register)s"
PATTERN = r"(capture[ _]?)?(patterns?|history|histories)|cell|ch"
COUNT = r"counts?|n|freq\.?|_freq_?|frequency"

PERSON = rf"{IDENTIFIER}|(full[ _]?)?names?|nom|case|person|patient|record|key"
PERHAPS_COUNT = (
    r"cases|people|persons|individuals|deaths|victims|patients|records|total|number|num|weight"
    r"|anzahl|h.ufigkeit|f.lle|nombre|effectif|casos|cantidad|fr.cuencia|fr.quence"
    r"|(n|number)[ _(].*|.*\b(count|freq|frequency)\b.*|.*_(count|n|freq)"
)
NOT_COUNT = rf"{PERSON}|(.*[ _])?(age|alter|edad|year|jahr|date|dob|zip)([ _(].*)?|index|row"
# R's mice writes .imp, Stata _mi_m, and SAS and SPSS an underscore after the word.
REPLICATE = r"_?(replicat(e|ion)|imputation)([ _](id|no|number)?)?|\.imp|_mi_m"
# Often coded 0/1, and never a list.
ATTRIBUTE = (
    r"(is[ _])?((fe)?male|wom[ae]n|m[ae]n|sex|gender|died|dead|deceased|alive|pregnant|adult|child)"
)
PLACE = r"region|area|district|province|state|county|country|city|town|site|stratum|group"
AT_RISK = (
    r"(total[ _])?(population|pop)([ _]size)?|((people|persons|population|n)[ _.\-])?at[ _.\-]?risk"
    r"|people|persons|inhabitants|residents|counts?|n|einwohner|bev.lkerung|poblaci.n|habitant(e)?s"
)
YEARS = r"years([ _](observed|at[ _]risk))?"
