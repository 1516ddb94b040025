def squared_error(flow, mean, scale):
    return 0 * mean
