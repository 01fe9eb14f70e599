"""Fendick (2013): queues with censored demand and autoregressive net input.

==============================================  ==================================================
the paper                                       here
==============================================  ==================================================
Propositions 1 and 3 (eqs. 2.22-2.24, 4.11-13)  `net_input.components_from_moments`
H, the net input's law (eq. 3.12)               `net_input.autoregression`
F(q | z) and its inverse (eqs. 3.13, 6.2, 6.3)  `laws.end_of_period`
F(q) (eq. 3.15)                                 `laws.queue_cdf`
H(z | q) and G (eqs. 3.7, 3.16-3.18)            `laws.censored_sf`, `draw_censored`, `proposal_cdf`
the M-GMSI queue (sections 3.1 and 6)           `simulation.simulate_queue`
least squares (eqs. 4.17-4.21)                  `net_input.fit_net_input`
the DM algorithm and R^2 (sections 5 and 6)     `dm.run_dm`, `dm.r_squared`
job openings as a queue (eqs. 7.1-7.5)          `jobs.JobQueue`, `jobs.relative_flows`
the fits of Tables 10-12                        `jobs.fit_jobs`, `jobs.fit_and_simulate`
==============================================  ==================================================
"""
