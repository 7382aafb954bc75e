"""Energy by five minutes, hour and day, kept in flash.

    recorder   turns the counters into a row every five minutes
    archive    three tiers of rows, the coarser summed from the finer, within a share of the flash
    tier       the files of one tier
    page, row  how rows are packed
    eras       what the rows' times and columns mean
    query      adds rows up into the steps that are asked for

Rows are stamped in *meter time*: seconds that only ever go forward, whether or not the date is
known. An era gives a stretch of them its date, so no row is rewritten when the clock is set.
"""
