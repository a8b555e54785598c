/* With the recipe's `deep_context`, a second way into the network's hidden layer.
 *
 * It reads the network's features, some cells further away, and probes: the sizes of learned
 * patterns in the neighbours. Each family has its own probes and its own first weights. */

#ifndef GIC_DEPTH_H
#define GIC_DEPTH_H

#include "syntax/network.h"

/* What the probes read: the references under no slope. */
void gic_probed_references(const Site *site, int16_t references[NEIGHBOUR_ROOM]);

/* Sets the site's far features. */
void gic_look_further(const Canvas *canvas, Site *site);

/* Adds to the site's sums. */
void gic_deepen(const GicWeights *weights, Site *site);

#endif
