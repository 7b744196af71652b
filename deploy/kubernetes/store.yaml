# Apart from the job, so that deleting the job keeps the checkpoints.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: hkdask-store
spec:
  # Every worker writes its own chunks, from any node.
  accessModes: [ReadWriteMany]
  resources:
    requests:
      storage: 200Gi
