"""Measurements that are too slow or too noisy to be tests. Run them from the checkout: python -m benchmarks.NAME"""
