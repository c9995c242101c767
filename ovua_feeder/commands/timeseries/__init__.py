"""Does the feeder meet the limit in every week?"""
