"""What a station does when it cannot know the SINR: CQI reports, HARQ and power control."""
