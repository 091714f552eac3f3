"""Will every bus leave charged, is the site inside its limit, is there anything to do?"""
