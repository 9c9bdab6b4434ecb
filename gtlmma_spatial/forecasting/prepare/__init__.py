"""From a panel's rows to what was known of each region at each origin."""
