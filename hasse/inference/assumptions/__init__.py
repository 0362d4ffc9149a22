"""Does a significant result survive when an assumption that the data make doubtful is dropped?"""
