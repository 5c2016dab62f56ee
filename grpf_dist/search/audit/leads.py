"""What the models of a tile propose, as leads in the plane of z."""

import numpy as np

from ...arrays import Complexes
from ...geometry.charts import RootChart
from ...geometry.plane import components
from ..models.clusters import Cluster, clusters
from ..models.sheets import Sheets
from ..points import ALONE, UNKNOWN, Beside, Lead
from .account import SURE, Account
from .limits import BETTER, CERTAIN, FAINTEST, LOCATED, NEAR, SHARP, STRING, TRUSTED

# A cluster may be one multiple point if its width, to its order's power, is under so many errors.
SPLIT = 100
# So many of a lead's neighbours are divided out of its rings, which they would bend.
MOST_BESIDE = 16
# A pair this near a sample only takes up that sample, which may lie on a cut.
ON_SAMPLE = 1e-4
# Noise above this can be what splits a multiple point.
NOISY = 1e-9
# Roots this close are a group, in a tile under this share of the domain's radius.
LINKED, SMALL = 0.35, 1 / 30
# A ring that is to hold such a group may widen to so many times its width.
ROOM = 12


def proposed(account: Account) -> list[Lead]:
    """The points of which the rational model is sure. It makes up pairs along a string."""
    string, cut = account.inner_string, account.patch.tile.cut
    sure = [
        cluster
        for cluster in account.sure
        if cluster.order
        or (
            (cut or len(string) < STRING)
            and abs(account.patch.u - cluster.center).min() > ON_SAMPLE
            and (abs(string - cluster.center) < 2 * NEAR).sum() <= len(cluster.members) // 2
        )
    ]
    power = account.power
    if power and power.error < LOCATED and power.whole and account.level < 10 * TRUSTED:
        # The roots beside it only make up for the error of its place.
        sure = [cluster for cluster in sure if abs(cluster.center - power.place) > NEAR]
        sure.append(Cluster(np.empty(0, np.intp), power.place, power.order, power.error, 0.0, 1.0))
    return [_lead(account, cluster) for cluster in sure]


def unplaced(account: Account) -> Complexes:
    """The roots in the tile that are no new lead: the doubtful ones, and those tried in vain."""
    roots, patch = account.roots, account.patch
    if roots is None:
        return np.empty(0, complex)
    left = roots.within.copy()
    for cluster in account.sure + account.meetings:
        z = patch.z(np.array([cluster.center]))[0]
        left[cluster.members] &= patch.tile.has_tried(z, cluster.order)
    power = account.power
    tried = power and patch.tile.has_tried(patch.z(np.array([power.place]))[0], power.order)
    return np.append(roots.u[left], [power.place] if power and tried else [])


def merged(account: Account) -> list[Lead]:
    """One lead for each group of roots that noise may have made of a multiple point.

    Those have defeated their own rings, or are all that a small and blunt tile holds.
    """
    patch, roots, leads = account.patch, account.roots, []
    blunt = account.level > SHARP and patch.tile.radius < SMALL * patch.tile.shape.radius
    if roots is None or not (blunt or (account.noise > NOISY and patch.tile.tried)):
        return []
    inside = np.flatnonzero(roots.within)
    tried = patch.at(np.array([old.z for old in patch.tile.tried], complex))
    apart = abs(roots.u[inside, None] - roots.u[inside])
    label = components(len(inside), *np.nonzero(apart < LINKED))
    for members in (inside[label == group] for group in np.unique(label)):
        if abs(order := int(roots.signs[members].sum())) > 1:
            center = roots.signs[members] @ roots.u[members] / order
            width = abs(roots.u[members] - center).max()
            alone = blunt and order == roots.signs[inside].sum() and 3 * abs(order) > len(members)
            alone = alone and width < 2 * LINKED
            if alone or (account.noise > NOISY and (abs(tried - center) <= 1.5 * width).sum() > 1):
                lead = _lead(account, Cluster(members, center, order, width / SURE, width, 1.0))
                reach = max(lead.reach, ROOM * lead.width)
                leads.append(lead._replace(in_noise=True, single=False, reach=reach))
    return leads


def on_sheets(account: Account, sheets: Sheets, resolution: float) -> list[Lead]:
    """The points of either sheet. A ring soon dismisses those that f does not take."""
    patch, leads = account.patch, []
    roots, signs, shifts = sheets.points()
    wanted = patch.tile.holds(patch.w(roots), LOCATED * patch.scale) & (abs(shifts) < LOCATED)
    for cluster in clusters(roots, signs, np.diag(abs(shifts) + 1e-15 + 0j), wanted):
        u = np.array([cluster.center])
        stretch, size = abs(patch.stretch(u)[0]), BETTER * (cluster.error + cluster.width)
        # Dividing by a point of one sheet leaves its opposite on the other.
        known = abs(patch.places - u).min(initial=1.0)
        faint = not cluster.order and cluster.width * stretch < 10 * FAINTEST * resolution
        branch = sheets.flips and cluster.order % 2  # f vanishes as a square root there
        if CERTAIN * cluster.error < min(cluster.gap, 1) and known > size and not (faint or branch):
            lead = Lead(
                z=complex(patch.z(u)[0]),
                order=int(np.sign(cluster.order)) * ((abs(cluster.order) + 1) // 2),
                error=cluster.error * stretch,
                reach=min(known, max(cluster.gap, size)) * stretch,
                members=len(cluster.members),
                width=cluster.width * stretch,
                doubtful=len(cluster.members) > 1,
                flips=sheets.flips,
                noise=sheets.level,
            )
            leads.append(lead)
    return leads


def _lead(account: Account, cluster: Cluster) -> Lead:
    """The lead for some of the model's roots or, if it has no members, for the trend's power."""
    patch, u, count = account.patch, np.array([cluster.center]), len(cluster.members)
    z, stretch = complex(patch.z(u)[0]), abs(complex(patch.stretch(u)[0]))
    reach = min(cluster.gap, abs(patch.places - u).min(initial=1.0))
    if isinstance(chart := patch.tile.chart, RootChart):  # f bends round a branch point
        reach = min(reach, abs(z - chart.point) / stretch / 2)
    order = 0 if cluster.order % patch.power else cluster.order // patch.power
    coefficient, beside = UNKNOWN, ALONE
    if order and not patch.tile.doubled:
        coefficient, beside = _surroundings(account, cluster, reach)
    # The model's own error splits a multiple point by its root of that order.
    split = (cluster.width / reach) ** abs(cluster.order) < SPLIT * cluster.error
    return Lead(
        z=z,
        order=order,
        error=cluster.error * stretch,
        reach=reach * stretch,
        coefficient=coefficient,
        beside=beside,
        members=count or abs(cluster.order),
        width=cluster.width * stretch,
        single=count == abs(cluster.order) and split,
        doubtful=not count and cluster.error > TRUSTED,
        flips=patch.tile.doubled,
        noise=account.level if count else 0.0,
        in_noise=account.at_noise,
        last=patch.tile.whole and account.vouches and not len(account.inner_string),
    )


def _surroundings(account: Account, cluster: Cluster, reach: float) -> tuple[complex, Beside]:
    """What the model makes of f round a point, apart from the point itself."""
    patch, model, roots = account.patch, account.model, account.roots
    places, orders = patch.places, patch.orders.real
    if roots and len(cluster.members):
        places = np.append(np.delete(roots.u, cluster.members), places)
        orders = np.append(np.delete(roots.signs, cluster.members), orders)
    distance = np.where(patch.tile.chart.admits(patch.w(places)), abs(places - cluster.center), 1)
    close = np.argsort(distance, kind="stable")[:MOST_BESIDE]
    close = close[distance[close] < 1]
    beside = Beside(patch.z(places[close]), orders[close])
    # The mean of log f on a circle is its value at the centre.
    ring = cluster.center + np.clip(10 * cluster.width, reach / 100, reach / 2) * 1j ** np.arange(4)
    z, center = patch.z(ring), complex(patch.z(np.array([cluster.center]))[0])
    logs = model(ring) + patch.known_part(ring) - cluster.order * np.log(z - center) - beside.log(z)
    trend = model.trend(ring).imag
    logs.imag = np.unwrap(logs.imag - trend) + trend
    slope = (logs[0] - logs[2]) / (z[0] - z[2]) if len(cluster.members) else 0j
    return complex(logs.mean()), beside._replace(center=center, slope=slope)
