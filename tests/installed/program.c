/* Starts Python, and fits the table on its command line on another thread. The first thread keeps
 * the GIL meanwhile, so a function that took it would never return. */
#include <thbm.h>

#include <pthread.h>

enum { SEED = 7, DRAWS = 8192 };

static const thbm_api *thbm;
static int lists;
static double counts[4095], draws[DRAWS];

static void *fit(void *unused) {
    double population, result[3];
    int status = thbm->ensemble(lists, counts, SEED, 0.95, result);
    printf("%d %a %a %a\n", status, result[0], result[1], result[2]);
    status = thbm->mode(lists, counts, &population);
    printf("%d %a\n", status, population);
    status = thbm->mcem(lists, counts, SEED, &population);
    printf("%d %a\n", status, population);
    printf("%d", thbm->posterior(lists, counts, SEED, DRAWS, draws));
    for (int i = 0; i < DRAWS; i++) printf(" %a", draws[i]);
    return unused;
}

int main(int count, char **words) {
    pthread_t thread;
    lists = atoi(words[1]);
    for (int i = 2; i < count; i++) counts[i - 2] = atof(words[i]);
    Py_Initialize();
    if (!(thbm = thbm_import())) {
        PyErr_Print();
        return 1;
    }
    return pthread_create(&thread, NULL, fit, NULL) || pthread_join(thread, NULL);
}
