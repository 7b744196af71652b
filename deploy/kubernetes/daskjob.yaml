# Needs the Dask operator, the claim in store.yaml and the secret hkdask-tls: see docs/deploy.md.
apiVersion: kubernetes.dask.org/v1
kind: DaskJob
metadata:
  # The operator derives the service's name, hkdask-scheduler, from this.
  name: hkdask
spec:
  job:
    spec:
      # A restart would repeat a refusal, or "no tour", for ever, and hold the GPUs meanwhile.
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext: &user
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # The operator starts all pods at once, and hkdask refuses a scheduler that is not up yet.
        - name: await-scheduler
          # One image for all pods, because their hkdask and Dask versions must match.
          image: &image hkdask:cuda
          command:
            - timeout
            - "1800"
            - bash
            - -c
            - until (exec 3<>/dev/tcp/hkdask-scheduler/8786) 2>/dev/null; do sleep 2; done
          securityContext: &unprivileged
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      containers:
        - name: solve
          image: *image
          command: [hkdask, solve]
          args:
            - --random=34
            # For checkpoints, or a table beyond the GPUs' memory. It makes a run far slower.
            # - --store=/data/run.zarr
            - --device=cuda
            - --scheduler=tls://hkdask-scheduler:8786
            - --min-workers=4
            - --wait=1800
          env: &env
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            # Otherwise the operator sets a tcp:// address.
            - {name: DASK_SCHEDULER_ADDRESS, value: "tls://hkdask-scheduler:8786"}
            - {name: DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION, value: "True"}
            - {name: DASK_DISTRIBUTED__COMM__TLS__CA_FILE, value: /tls/cert.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT, value: /tls/cert.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY, value: /tls/key.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT, value: /tls/cert.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY, value: /tls/key.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT, value: /tls/cert.pem}
            - {name: DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY, value: /tls/key.pem}
          resources:
            requests: {cpu: "1", memory: 4Gi}
          securityContext: *unprivileged
          volumeMounts: &mounts
            - &tls-mount {name: tls, mountPath: /tls, readOnly: true}
            - {name: store, mountPath: /data}
      volumes: &volumes
        - &tls-volume
          name: tls
          # 288 is 0440: the owner is root, and the process reads through fsGroup.
          secret: {secretName: hkdask-tls, defaultMode: 288}
        - name: store
          persistentVolumeClaim: {claimName: hkdask-store}
  cluster:
    spec:
      scheduler:
        spec:
          automountServiceAccountToken: false
          securityContext: *user
          containers:
            - name: scheduler
              image: *image
              command: [dask, scheduler]
              args:
                - --host=$(POD_IP)
                - --port=8786
                - --protocol=tls
                # Plain HTTP with no login, so it is reached only by `kubectl port-forward`.
                - --dashboard-address=127.0.0.1:8787
              env: *env
              ports:
                - {name: tcp-comm, containerPort: 8786, protocol: TCP}
              resources:
                requests: {cpu: "1", memory: 4Gi}
              securityContext: *unprivileged
              volumeMounts: [*tls-mount]
          volumes: [*tls-volume]
        service:
          type: ClusterIP
          selector:
            dask.org/cluster-name: hkdask
            dask.org/component: scheduler
          ports:
            - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
      worker:
        # Keep --min-workers equal to this: the plan is made for the workers that are there.
        replicas: 4
        spec:
          automountServiceAccountToken: false
          securityContext: *user
          tolerations:
            - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
          containers:
            - name: worker
              image: *image
              command: [dask, cuda, worker]
              args:
                - tls://hkdask-scheduler:8786
                - --host=$(POD_IP)
                - --protocol=tls
                # The HTTP port opens even with no dashboard.
                - --no-dashboard
                - --dashboard-address=127.0.0.1:0
              env: *env
              resources:
                requests: {cpu: "2", memory: 32Gi}
                limits: {memory: 32Gi, nvidia.com/gpu: "1"}
              securityContext: *unprivileged
              volumeMounts: *mounts
          volumes: *volumes
