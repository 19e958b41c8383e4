"""Kafka: the topics, the Faust worker, the publisher and the follower."""
