// igraph's Euler cycle, behind the interface that peers/native.py calls.
#include <chrono>
#include <cstdint>
#include <igraph.h>

// How long the last call spent in igraph_eulerian_cycle alone.
extern "C" {
double cycle_seconds = 0;
}

// igraph's default error handler aborts, so return codes need no checks.
extern "C" int euler_circuit(int32_t vertices, int32_t edges, const int32_t *src,
                             const int32_t *dst, int32_t *order, int32_t *visits) {
  igraph_vector_int_t ends, walked, visited;
  igraph_vector_int_init(&ends, 2 * igraph_integer_t(edges));
  for (igraph_integer_t edge = 0; edge < edges; ++edge) {
    VECTOR(ends)[2 * edge] = src[edge];
    VECTOR(ends)[2 * edge + 1] = dst[edge];
  }
  igraph_t graph;
  igraph_create(&graph, &ends, vertices, IGRAPH_UNDIRECTED);
  igraph_vector_int_destroy(&ends);

  igraph_vector_int_init(&walked, 0);
  igraph_vector_int_init(&visited, 0);
  const auto started = std::chrono::steady_clock::now();
  igraph_eulerian_cycle(&graph, &walked, &visited);
  cycle_seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count();
  igraph_destroy(&graph);
  for (int32_t step = 0; step < edges; ++step) order[step] = VECTOR(walked)[step];
  for (int32_t step = 0; step <= edges; ++step) visits[step] = VECTOR(visited)[step];
  igraph_vector_int_destroy(&walked);
  igraph_vector_int_destroy(&visited);
  return 0;
}
