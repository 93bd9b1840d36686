"""What a policy sees and does: candidates, their features, episodes and beams."""
