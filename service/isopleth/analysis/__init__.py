"""From one period's reports to fields that can be read anywhere. Pure, like the methods."""
