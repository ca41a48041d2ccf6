"""What the console and the pages say of comparisons and campaigns."""
