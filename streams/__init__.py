"""Kafka: topics, the Faust agents, the publisher and the follower."""
