"""Fendick (2011) eq. 5.3 in high-precision arithmetic."""

import mpmath as mp


def printed_sf(q, start, horizon, rho, theta, tau):
    """One minus eq. 5.3, with each ``1 - erf`` written as erfc. Call it inside ``mp.workdps``."""
    q, v, h, rho, theta, tau = map(mp.mpf, (q, start, horizon, rho, theta, tau))
    root = mp.sqrt(2 * h * (theta - tau * h))
    factor = mp.exp(-2 * q * (tau * q - theta * rho) / theta**2)
    mirrored = (theta * (q + v) - (2 * tau * q - theta * rho) * h) / (theta * root)
    return (mp.erfc((q - v - rho * h) / root) + factor * mp.erfc(mirrored)) / 2
